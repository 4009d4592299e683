"""Remake the tables of docs/measured/presets.md, as Markdown.

    python benchmarks/presets.py NAME... [--output FOLDER]

A name is a preset, an experiment file, `lei-anderson`, or one of the groups `ring` and
`atmosphere`. Each experiment is kept in FOLDER/NAME, so a stopped one goes on where it was, and a
finished one is only printed. Its Markdown is also written to FOLDER/NAME.md.
"""

import argparse
from pathlib import Path

import pandas as pd

import ensloc
from ensloc.twin.report.table import with_margin
from ensloc.twin.settings.methods import BASELINE
from ensloc.twin.store.output import VARIABLE_SCORES, WIDTH_SCORES, ExperimentOutput

GROUPS = {
    "ring": [
        *("sakov2008", "anderson-infrequent", "anderson-noisy", "anderson-integral"),
        *("nonlinear", "model-error"),
    ],
    "atmosphere": ["dry-core", "moist-gcm", "radiances"],
}
FILES = {"lei-anderson": Path(__file__).with_name("lei-anderson.yaml")}
KEPT = Path(__file__).parents[1] / "build" / "presets"


def markdown(headers, rows):
    lines = [f"| {' | '.join(cells)} |" for cells in (headers, *rows)]
    return "\n".join([lines[0], "|---" * len(headers) + "|", *lines[1:]])


def with_interval(score, name="rmse"):
    return with_margin(score[name], score[f"{name}_high"] - score[name])


def rmse_cell(score, suffix=""):
    """Bold if it beats the baseline, and with the count of its diverged runs."""
    text = f"**{with_interval(score)}**" if score["beats_gc"] else with_interval(score)
    return text + suffix + (f" ({score['diverged']})" if score["diverged"] else "")


def signed(text):
    return text.replace("-", "−")


def against_baseline(score):
    """The difference in percent of the tuned baseline's error."""
    if not score["difference"]:
        return ""
    percent = 100 / (score["rmse"] - score["difference"])
    margin = score["difference_high"] - score["difference"]
    return signed(f"{percent * score['difference']:+z.1f} ± {percent * margin:.1f} %")


def ring_table(scores, methods):
    sizes = sorted(set(scores["members"]))
    by_method = scores.set_index(["method", "members"])
    rows = []
    for method in methods:
        row = [f"`{method}`"]
        for members in sizes:
            score = by_method.loc[method, members]
            row.append(rmse_cell(score, f", c = {score['half_width']:g}" * (method == BASELINE)))
        rows.append(row)
    ranks = [
        signed(f"{case['correlation_rmsd'].corr(case['rmse'], 'spearman'):z.2f}")
        for _, case in scores.groupby("members")
    ]
    if set(ranks) != {"nan"}:
        rows.append(["Rank correlation", *ranks])
    return markdown(["Members", *map(str, sizes)], rows)


def globe_table(scores, by_half_width, by_variable):
    """With the baseline at each verified half-width, and one variable by region."""
    variable = "T" if "T" in set(by_variable["variable"]) else by_variable["variable"][0]
    by_variable = by_variable[by_variable["variable"] == variable]
    everywhere, *regions = by_variable["region"].unique()
    scores = pd.concat([scores[~scores["method"].isin([BASELINE, "FREE"])], by_half_width])
    labels = {"scenario": "Model", "members": "Members"}
    labels = {name: header for name, header in labels.items() if scores[name].nunique() > 1}
    rows = []
    for _, score in scores.sort_values([*labels, "rmse"]).iterrows():
        method = f"`{score['method']}`"
        keys = ["method", "scenario", "members"]
        if score["method"] == BASELINE:
            method += f", {score['half_width']:g} km, {score['vertical_half_width']:g}"
            keys.append("half_width")
        errors = by_variable[(by_variable[keys] == score[keys]).all(axis=1)].set_index("region")
        row = [*(str(score[name]) for name in labels), method, rmse_cell(score)]
        row += [against_baseline(score), signed(f"{score['drift_percent']:+z.0f} %")]
        row += [with_interval(errors.loc[everywhere])]
        rows.append([*row, *(f"{errors['rmse'][region]:#.3g}" for region in regions)])
    headers = [*labels.values(), "Method", "RMSE", f"Against {BASELINE}", "Drift"]
    return markdown([*headers, f"{variable}, {everywhere}", *map(str.title, regions)], rows)


def section(name, output):
    """The table, and then what the text around it draws on."""
    record = output.record()
    scores = output.scores()
    if scores["vertical_half_width"].isna().all():
        methods = [method for method in record.request["methods"] if method != "FREE"]
        tables = [ring_table(case, methods) for _, case in scores.groupby("scenario")]
    else:
        others = (pd.read_csv(output.folder / file) for file in (WIDTH_SCORES, VARIABLE_SCORES))
        tables = [globe_table(scores, *others)]
    notes = [*record.answers, *(f"Remark: {warning}" for warning in record.warnings)]
    for (scenario, members), case in scores.groupby(["scenario", "members"]):
        inflations = ", ".join(case["method"] + " " + case["inflation"])
        notes.append(f"Inflations with {members} members ({scenario}): {inflations}.")
    for error in scores.loc[scores["method"] == "FREE", "rmse"].head(1):
        notes.append(f"A free run has an error of {error:#.3g}.")
    notes.append(
        f"The last start took {record.seconds / 60:.1f} minutes, and made {record.computed} of "
        f"the {len(record.runs)} runs and fits."
    )
    return "\n\n".join([f"### `{name}`", *tables, "\n".join(f"- {note}" for note in notes)]) + "\n"


def main(names, folder):
    for source in (each for name in names for each in GROUPS.get(name, [name])):
        name = Path(source).stem
        ensloc.run_experiment(FILES.get(source, source), folder / name)
        text = section(name, ExperimentOutput.at(folder / name))
        (folder / f"{name}.md").write_text(text)
        print(text, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="+", metavar="NAME")
    parser.add_argument("--output", type=Path, default=KEPT, metavar="FOLDER")
    arguments = parser.parse_args()
    main(arguments.names, arguments.output)
