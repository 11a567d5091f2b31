rule figures:
    """Draw {sweep}/figures from the store and the summary, and a gallery of them for the report."""
    input:
        summary=results("{sweep}/summary.csv"),
    output:
        gallery=report(
            directory(results("{sweep}/work/gallery.{token}")),
            patterns=["{figure}.svg"],
            caption="../report/figure.rst",
            category="{sweep}",
            subcategory="Figures",
            labels={"figure": "{figure}"},
        ),
    params:
        job=WF.job("figures"),
    log:
        results("{sweep}/work/logs/figures.{token}.log"),
    conda:
        "../envs/wfrecomb.yaml"
    threads: needs.drawing_threads
    resources:
        mem_mb=needs.drawing_mb,
        runtime=needs.result_minutes,
    script:
        "../scripts/stage.py"


rule controls:
    """Simulate and judge the wrong models, and draw controls/figures."""
    input:
        plan=WF.plan,
    output:
        gallery=report(
            directory(results("controls/work/gallery.{token}")),
            patterns=["{figure}.svg"],
            caption="../report/figure.rst",
            category="Controls",
            labels={"figure": "{figure}"},
        ),
    params:
        job=WF.job("controls"),
    log:
        results("controls/work/logs/controls.{token}.log"),
    conda:
        "../envs/wfrecomb.yaml"
    threads: 2
    resources:
        mem_mb=needs.result_mb,
        runtime=needs.result_minutes,
    script:
        "../scripts/stage.py"


if WF.project.config.controls:

    ruleorder: controls > figures

else:

    ruleorder: figures > controls


rule report:
    """Put the verdicts and figures of every sweep on one page."""
    input:
        verdicts=current("{sweep}/verdicts.json"),
        galleries=current("{sweep}/work/gallery.{token}"),
        settings=current(".wfrecomb/reporting.{token}"),
    output:
        report(results("report.html"), caption="../report/report.rst", category="Report"),
    params:
        job=WF.job("report"),
    log:
        results(".wfrecomb/logs/report.log"),
    conda:
        "../envs/wfrecomb.yaml"
    resources:
        mem_mb=needs.result_mb,
        runtime=needs.result_minutes,
    script:
        "../scripts/stage.py"


rule paper:
    """Number the chosen figures, and gather them in paper/ with a table of the verdicts."""
    input:
        report=results("report.html"),
        galleries=current("{sweep}/work/gallery.{token}"),
    output:
        figures=results("paper/work/gathered.{token}"),
    params:
        job=WF.job("paper"),
    log:
        results("paper/work/logs/paper.{token}.log"),
    localrule: True
    conda:
        "../envs/wfrecomb.yaml"
    script:
        "../scripts/stage.py"
