import { type CredentialFiles, readCredentials } from "../cloud/link/credentials.js";
import { defaultRoots } from "../cloud/link/roots.js";

/** The config's `ca` vouches for AWS IoT, and perhaps not for S3. */
export const bucketRoots = (files: CredentialFiles): string =>
  defaultRoots() + (readCredentials(files).ca ?? "");
