"""The wfrecomb workflow. Run it with `snakemake --cores 8 --configfile my.yaml`.

For each sweep:  simulate ─▶ store ─▶ validate ─▶ figures ─┐
                                                 controls ─┴─▶ report ─▶ paper

Snakemake deletes a job's outputs before it runs, so work that must outlive a failed job is no
output. A marker stands in for it. Its {token} is a checksum of all that the work depends on, and
`current` asks for the marker that fits the present config, so a stale one is never asked for.
"""

from snakemake.utils import min_version

min_version("9.17")

from wfrecomb.pipeline.rules import Workflow

WF = Workflow(workflow, config)
results, current, needs = WF.path, WF.current, WF.resources


report: "workflow/report/workflow.rst"


wildcard_constraints:
    sweep="[^/]+",
    token="[0-9a-f-]+",
    part=r"\d+",


# The markers are named too: Snakemake would not remake one that only an old output needs.
rule all:
    input:
        results("report.html"),
        current("{sweep}/summary.csv"),
        current("{sweep}/verdicts.json"),
        current("{sweep}/verdicts.tex"),
        current("{sweep}/work/stored.{token}"),
        current("{sweep}/work/judging.{token}"),
        current("{sweep}/work/gallery.{token}"),
        current(".wfrecomb/reporting.{token}"),
        current("paper/work/gathered.{token}") if WF.project.config.paper else [],


include: "workflow/rules/simulate.smk"
include: "workflow/rules/validate.smk"
include: "workflow/rules/report.smk"


onstart:
    WF.start()


onsuccess:
    WF.finish()
