// Keyboard help for every admin page.
document.addEventListener("DOMContentLoaded", () => {
  // Unfold opens its filters, menus and user panel by mouse alone.
  const mouseOnly = "a[x-on\\:click]:not([href]), h2[x-on\\:click], div.cursor-pointer[x-on\\:click]";
  for (const control of document.querySelectorAll(mouseOnly)) {
    control.tabIndex = 0;
    control.setAttribute("role", "button");
    control.addEventListener("keydown", (event) => {
      if (event.target === control && (event.key === "Enter" || event.key === " ")) {
        event.preventDefault();
        control.click();
      }
    });
  }
});

// Ctrl+K, or Cmd+K, goes to the lookup box.
document.addEventListener("keydown", (event) => {
  const box = document.querySelector("#content [data-lookup]") || document.querySelector("[data-lookup]");
  if (box && event.key === "k" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    box.focus();
    box.select();
  }
});
