import type { VNode } from "preact";
import { useTitle } from "./route.js";
import { Brand } from "./ui/brand.js";
import { Form } from "./ui/form.js";
import { Failure } from "./ui/notice.js";

export function SignIn({ refusal, onToken }: { refusal?: string; onToken: (token: string) => void }): VNode {
  useTitle("Sign in");
  return (
    <main class="sign-in">
      <Brand />
      <div class="card">
        <h1>Sign in</h1>
        <Failure error={refusal} />
        <Form onSubmit={(field) => onToken(field("token"))}>
          <label class="wide">
            Token
            <input name="token" type="password" autocomplete="off" required autofocus />
          </label>
          <button class="primary">Sign in</button>
        </Form>
        <p class="muted">
          Your operator makes one with <code>sunbridge token grant</code>. It is kept until you close this
          tab.
        </p>
      </div>
    </main>
  );
}
