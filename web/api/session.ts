import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Request } from "./request.js";

export interface Session {
  request: Request;
  mayControl: boolean;
  /** The vehicles are the whole wallet's, so a token for one site cannot change them. */
  mayRegister: boolean;
}

export const SessionContext = createContext<Session | undefined>(undefined);

/** Only for what is drawn once signed in. */
export const useSession = (): Session => useContext(SessionContext) as Session;
