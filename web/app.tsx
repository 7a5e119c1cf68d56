import { render, type VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { requestWith } from "./api/request.js";
import { keepToken, keptToken, takeTokenFromAddress } from "./api/token.js";
import { Shell } from "./shell.js";
import { SignIn } from "./sign-in.js";
import "./styles/index.css";

interface Access {
  token?: string;
  /** Why there is no token. */
  refusal?: string;
}

/** Anything else could not even be sent as a header. */
const accessWith = (token: string | undefined): Access =>
  token === undefined || /^[!-~]{1,500}$/.test(token)
    ? { token }
    : { refusal: "That is not a token. Paste the line that `sunbridge token grant` printed." };

function App(): VNode {
  const [{ token, refusal }, setAccess] = useState(() => accessWith(takeTokenFromAddress() ?? keptToken()));
  useEffect(() => keepToken(token), [token]);
  useEffect(() => {
    addEventListener("hashchange", () => {
      const given = takeTokenFromAddress();
      if (given !== undefined) setAccess(accessWith(given));
    });
  }, []);

  const request = useMemo(() => {
    // A late refusal of an earlier token must not end this session.
    const refuse = (reason: string): void =>
      setAccess((now) => (now.token === token ? { refusal: reason } : now));
    return token && requestWith(token, refuse);
  }, [token]);

  if (!request) return <SignIn refusal={refusal} onToken={(given) => setAccess(accessWith(given))} />;
  return <Shell key={token} request={request} onSignOut={() => setAccess({})} />;
}

render(<App />, document.getElementById("app") as HTMLElement);
