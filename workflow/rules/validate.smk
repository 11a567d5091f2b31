rule stamp:
    """Stand for some settings, so that the rule that reads the stamp runs again when they change."""
    output:
        results("{folder}/{stage,judging|reporting}.{token}"),
    params:
        stem=lambda wildcards, output: output[0].rpartition(".")[0],
    log:
        results("{folder}/logs/{stage}.{token}.log"),
    localrule: True
    conda:
        "../envs/wfrecomb.yaml"
    shell:
        "(rm -f -- {params.stem:q}.* && touch -- {output:q}) 2> {log:q}"


rule validate:
    """Judge each claim on a sweep's store."""
    input:
        store=current("{sweep}/work/stored.{token}"),
        level_and_tolerance=current("{sweep}/work/judging.{token}"),
    output:
        summary=report(
            results("{sweep}/summary.csv"),
            caption="../report/summary.rst",
            category="{sweep}",
            subcategory="Tables",
        ),
        verdicts=report(
            results("{sweep}/verdicts.json"),
            caption="../report/verdicts.rst",
            category="{sweep}",
            subcategory="Tables",
        ),
        latex=results("{sweep}/verdicts.tex"),
    params:
        job=WF.job("validate"),
    log:
        results("{sweep}/work/logs/validate.log"),
    conda:
        "../envs/wfrecomb.yaml"
    resources:
        mem_mb=needs.result_mb,
        runtime=needs.result_minutes,
    script:
        "../scripts/stage.py"
