// Ticking rows in a list.
document.addEventListener("DOMContentLoaded", () => {
  const form = document.getElementById("ticked");
  if (!form) return;
  const boxes = [...document.querySelectorAll("input[form=ticked]")];
  const all = document.querySelector("[data-tick-all]");
  function show() {
    const count = boxes.filter((box) => box.checked).length;
    for (const button of form.querySelectorAll("button")) button.disabled = !count;
    form.querySelector("[role=status]").textContent = count ? `${count} selected` : "";
    form.hidden = !boxes.length;
    if (all) Object.assign(all, { checked: count && count === boxes.length, disabled: !boxes.length });
  }
  all?.addEventListener("change", () => {
    for (const box of boxes) box.checked = all.checked;
    show();
  });
  for (const box of boxes) box.addEventListener("change", show);
  show();
});

// A run's progress, fetched each second until the run is over.
document.addEventListener("DOMContentLoaded", () => {
  const live = document.querySelector("[data-progress]");
  if (!live) return;
  let shown;
  async function refresh() {
    const reply = await fetch(live.dataset.progress).catch(() => null);
    if (reply?.redirected) return location.reload(); // The session has ended.
    if (reply?.ok) {
      const fresh = new DOMParser().parseFromString(await reply.text(), "text/html").body.firstElementChild;
      if (fresh.dataset.status !== "running") return location.reload();
      // Left alone while nothing has changed, so that the keyboard keeps its place.
      if (fresh.textContent !== (shown ?? live.firstElementChild.textContent)) live.replaceChildren(fresh);
      shown = fresh.textContent;
    }
    setTimeout(refresh, reply?.ok ? 1000 : 5000);
  }
  setTimeout(refresh, 500);
});
