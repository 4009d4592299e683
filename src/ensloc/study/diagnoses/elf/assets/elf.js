// The ELF of the picked pair of variables.
"use strict";

function drawElf() {
  const picked = ["domain", "observed", "variable"].map((name) => document.getElementById(`elf-${name}`).selectedIndex);
  const [horizontal, vertical] = data.elf.panels[picked];
  drawPanel("elf-horizontal", horizontal);
  drawPanel("elf-vertical", vertical);
}

document.getElementById("elf-picker").addEventListener("change", drawElf);
drawElf();
