"""The wfrecomb workflow. Run it with `snakemake --cores 8 --configfile my.yaml`."""

from wfrecomb.pipeline.rules import Workflow

WF = Workflow(workflow, config, is_main=workflow.modifier.is_main_snakefile())


report: "workflow/report/workflow.rst"


rule all:
    input:
        lambda _: WF.targets(),


include: "workflow/rules/simulate.smk"
include: "workflow/rules/validate.smk"
include: "workflow/rules/report.smk"


onstart:
    WF.start()


onsuccess:
    WF.finish()
