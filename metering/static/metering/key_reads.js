// On a route sheet, Enter goes to the next reading, as on a keypad, and at the end to the Save button.
const sheet = document.querySelector("[data-route-sheet]");
if (sheet) {
  const controls = [...sheet.querySelectorAll("input.mb-key, button")];
  sheet.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.matches("input.mb-key")) {
      event.preventDefault();
      controls.slice(controls.indexOf(event.target) + 1).find((control) => control.tabIndex >= 0).focus();
    }
  });
  (sheet.querySelector("[aria-invalid]") || controls[0]).focus();
}
