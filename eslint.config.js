import js from "@eslint/js";
import globals from "globals";

const pageScripts = ["**/pages/**", "reference_server/web/page/**"];

export default [
  { ignores: ["build/"] },
  js.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-implicit-globals": "error",
      "no-shadow": "error",
      "no-var": "error",
      "prefer-const": "error",
    },
  },
  { files: pageScripts, languageOptions: { globals: globals.browser } },
  { ignores: pageScripts, languageOptions: { globals: globals.node } },
];
