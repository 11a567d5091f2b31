# The journal and the store are not declared outputs, so that they outlive a failed job.
# wfrecomb/pipeline/folder.py explains the markers that stand in for them.


rule simulate:
    output:
        WF.path(r"{sweep,[^/]+}/work/simulated.{token,[0-9a-f-]+}.{part,\d+}"),
    params:
        job=WF.job("simulate"),
    log:
        WF.path("{sweep}/work/logs/simulate.{token}.{part}.log"),
    conda:
        "../envs/wfrecomb.yaml"
    threads: WF.threads
    resources:
        mem_mb=WF.simulation_mb,
        runtime=WF.simulation_minutes,
    script:
        "../scripts/stage.py"


rule store:
    input:
        parts=WF.simulated,
    output:
        WF.path("{sweep,[^/]+}/work/stored.{token,[0-9a-f-]+}"),
    params:
        job=WF.job("store"),
    log:
        WF.path("{sweep}/work/logs/store.{token}.log"),
    conda:
        "../envs/wfrecomb.yaml"
    resources:
        mem_mb=WF.result_mb,
        runtime=WF.result_minutes,
    script:
        "../scripts/stage.py"
