// The ELF of the picked pair of variables.
"use strict";

// In the order of the indices that name the panels.
const ELF_PICKERS = ["elf-domain", "elf-observed", "elf-variable"];

drawOnChange(ELF_PICKERS, () => {
  const indices = ELF_PICKERS.map((id) => document.getElementById(id).selectedIndex);
  const [horizontalPanel, verticalPanel] = data.elf.panels[indices.join(",")];
  drawPanel("elf-horizontal", horizontalPanel);
  drawPanel("elf-vertical", verticalPanel);
});
