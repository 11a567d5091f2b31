rule figures:
    input:
        summary=WF.path("{sweep}/summary.csv"),
    output:
        report(
            directory(WF.path("{sweep,[^/]+}/work/gallery.{token,[0-9a-f-]+}")),
            patterns=["{figure}.svg"],
            caption="../report/figure.rst",
            category="{sweep}",
            subcategory="Figures",
            labels={"figure": "{figure}"},
        ),
    params:
        job=WF.job("figures"),
    log:
        WF.path("{sweep}/work/logs/figures.{token}.log"),
    conda:
        "../envs/wfrecomb.yaml"
    resources:
        mem_mb=WF.result_mb,
        runtime=WF.result_minutes,
    script:
        "../scripts/stage.py"


rule controls:
    output:
        report(
            directory(WF.path("controls/work/gallery.{token,[0-9a-f-]+}")),
            patterns=["{figure}.svg"],
            caption="../report/figure.rst",
            category="Controls",
            labels={"figure": "{figure}"},
        ),
    params:
        job=WF.job("controls"),
    log:
        WF.path("controls/work/logs/controls.{token}.log"),
    conda:
        "../envs/wfrecomb.yaml"
    resources:
        mem_mb=WF.result_mb,
        runtime=WF.result_minutes,
    script:
        "../scripts/stage.py"


if WF.project.config.controls:

    ruleorder: controls > figures

else:

    ruleorder: figures > controls


rule report:
    input:
        verdicts=WF.verdict_files(),
        galleries=lambda _: WF.folder.galleries(),
        contents=lambda _: WF.folder.reporting(),
    output:
        report(WF.path("report.html"), caption="../report/report.rst", category="Report"),
    params:
        job=WF.job("report"),
    log:
        WF.path(".wfrecomb/logs/report.log"),
    conda:
        "../envs/wfrecomb.yaml"
    resources:
        mem_mb=WF.result_mb,
        runtime=WF.result_minutes,
    script:
        "../scripts/stage.py"


rule paper:
    input:
        report=WF.path("report.html"),
        galleries=lambda _: WF.folder.galleries(),
    output:
        WF.path("paper/work/gathered.{token,[0-9a-f-]+}"),
    params:
        job=WF.job("paper"),
    log:
        WF.path("paper/work/logs/paper.{token}.log"),
    localrule: True
    conda:
        "../envs/wfrecomb.yaml"
    script:
        "../scripts/stage.py"
