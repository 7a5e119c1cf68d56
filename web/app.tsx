import { render } from "preact";
import "./styles/index.css";

render(<h1>Sunbridge</h1>, document.body);
