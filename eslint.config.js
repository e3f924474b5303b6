import js from "@eslint/js";
import globals from "globals";

const pageScripts = ["**/pages/**"];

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
