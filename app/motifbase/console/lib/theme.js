// Light or dark: as the system says, until the user chooses the other.

import { savedValue } from "./saved.js";

export function startTheme(button) {
  const choice = savedValue("localStorage", "theme");
  const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
  const system = () => (systemIsDark.matches ? "dark" : "light");
  const other = () => ((choice.get() ?? system()) === "dark" ? "light" : "dark");
  const apply = () => {
    document.documentElement.dataset.theme = choice.get() ?? system();
    button.textContent = other() === "dark" ? "Dark theme" : "Light theme";
  };
  button.addEventListener("click", () => {
    choice.set(other() === system() ? null : other());
    apply();
  });
  systemIsDark.addEventListener("change", apply);
  apply();
}
