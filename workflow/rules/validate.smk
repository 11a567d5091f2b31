# A new stamp makes the rule that reads it run again.
rule stamp:
    output:
        WF.path("{folder}/{stage,judging|reporting}.{token,[0-9a-f]+}"),
    params:
        stem=lambda wildcards, output: output[0].rpartition(".")[0],
    log:
        WF.path("{folder}/logs/{stage}.{token}.log"),
    localrule: True
    conda:
        "../envs/wfrecomb.yaml"
    shell:
        "(rm -f -- {params.stem:q}.* && touch -- {output:q}) 2> {log:q}"


rule validate:
    input:
        stored=lambda wildcards: WF.folder.stored(wildcards.sweep),
        rules=lambda wildcards: WF.folder.judging(wildcards.sweep),
    output:
        summary=report(
            WF.path("{sweep,[^/]+}/summary.csv"),
            caption="../report/summary.rst",
            category="{sweep}",
            subcategory="Tables",
        ),
        verdicts=report(
            WF.path("{sweep,[^/]+}/verdicts.json"),
            caption="../report/verdicts.rst",
            category="{sweep}",
            subcategory="Tables",
        ),
        latex=WF.path("{sweep,[^/]+}/verdicts.tex"),
    params:
        job=WF.job("validate"),
    log:
        WF.path("{sweep}/work/logs/validate.log"),
    conda:
        "../envs/wfrecomb.yaml"
    resources:
        mem_mb=WF.result_mb,
        runtime=WF.result_minutes,
    script:
        "../scripts/stage.py"
