"""The wfrecomb workflow. Run it with `snakemake --cores 8 --configfile my.yaml`.

For each sweep:  simulate ─▶ store ─▶ validate ─▶ figures ─┐
                                                 controls ─┴─▶ report ─▶ paper

Every rule reads the plan: the config and its input files, as they were at launch. `WF.plan` marks
it as ancient for a job whose results are up to date and undamaged, so only the others run.

Snakemake deletes a job's outputs before it runs. So the journals and the store, which must outlive
a failed job, are no outputs: files named *.done stand in for them.
"""

import re

from snakemake.utils import min_version

min_version("9.17")

from wfrecomb.pipeline.workflow import Workflow

WF = Workflow(workflow, config)
results, needs, settings = WF.path, WF.resources, WF.project.config
SWEEPS = list(settings.sweeps)
GALLERIES = [WF.path(f"{name}/work/gallery") for name in SWEEPS + ["controls"] * settings.controls]


report: "workflow/report/workflow.rst"


wildcard_constraints:
    sweep="|".join(map(re.escape, SWEEPS)),
    part=r"\d+",


rule all:
    input:
        results("report.html"),
        expand(results("{sweep}/summary.csv"), sweep=SWEEPS),
        expand(results("{sweep}/verdicts.json"), sweep=SWEEPS),
        expand(results("{sweep}/verdicts.tex"), sweep=SWEEPS),
        expand(results("{sweep}/forecast.csv"), sweep=SWEEPS),
        results("paper/verdicts.tex") if settings.paper else [],


include: "workflow/rules/simulate.smk"
include: "workflow/rules/validate.smk"
include: "workflow/rules/report.smk"


onstart:
    WF.start()


onsuccess:
    WF.finish()
