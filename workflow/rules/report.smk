from wfrecomb.pipeline.jobs.job import Captions


rule figures:
    """Draw {sweep}/figures from the store and the summary, and a gallery of them for the report."""
    input:
        plan=WF.plan("figures"),
        store=results("{sweep}/work/store.done"),
        summary=results("{sweep}/summary.csv"),
    output:
        gallery=report(
            directory(results("{sweep}/work/gallery")),
            patterns=["{figure}.svg"],
            caption="../report/figure.rst",
            category="{sweep}",
            subcategory="Figures",
            labels={"figure": "{figure}"},
        ),
    params:
        captions=Captions(),
    log:
        results("{sweep}/work/logs/figures.log"),
    conda:
        "../envs/wfrecomb.yaml"
    threads: needs.drawing_threads
    resources:
        mem_mb=needs.drawing_mb,
        runtime=needs.result_minutes,
    script:
        "../scripts/figures.py"


rule controls:
    """Simulate and judge the wrong models, and draw controls/figures."""
    input:
        plan=WF.plan("controls"),
    output:
        gallery=report(
            directory(results("controls/work/gallery")),
            patterns=["{figure}.svg"],
            caption="../report/figure.rst",
            category="Controls",
            labels={"figure": "{figure}"},
        ),
    params:
        seed=settings.seed,
        level=settings.level,
        captions=Captions(),
    log:
        results("controls/work/logs/controls.log"),
    conda:
        "../envs/wfrecomb.yaml"
    threads: 2
    resources:
        mem_mb=needs.result_mb,
        runtime=needs.result_minutes,
    script:
        "../scripts/controls.py"


rule report:
    """Put the verdicts and figures of every sweep on one page."""
    input:
        plan=WF.plan("report"),
        summaries=expand(results("{sweep}/summary.csv"), sweep=SWEEPS),
        verdicts=expand(results("{sweep}/verdicts.json"), sweep=SWEEPS),
        galleries=GALLERIES,
    output:
        report(results("report.html"), caption="../report/report.rst", category="Report"),
    params:
        command=lambda wildcards: WF.project.command,
    log:
        results(".wfrecomb/logs/report.log"),
    conda:
        "../envs/wfrecomb.yaml"
    resources:
        mem_mb=needs.result_mb,
        runtime=needs.result_minutes,
    script:
        "../scripts/report.py"


rule paper:
    """Number the chosen figures, and gather them in paper/ with a table of the verdicts."""
    input:
        plan=WF.plan("paper"),
        report=results("report.html"),
        verdicts=expand(results("{sweep}/verdicts.json"), sweep=SWEEPS),
        galleries=GALLERIES,
    output:
        latex=results("paper/verdicts.tex"),
    params:
        figures=list(settings.paper or ()),
    log:
        results("paper/work/logs/paper.log"),
    localrule: True
    conda:
        "../envs/wfrecomb.yaml"
    script:
        "../scripts/paper.py"


# A sweep may be named controls or paper, where the config asks for neither.
ruleorder: figures > controls
ruleorder: validate > paper
