rule simulate:
    """Run the engines and the theory on Dask, and add what is new to {sweep}/work/journal-{part}.txt."""
    input:
        plan=WF.plan,
    output:
        journal=results("{sweep}/work/simulated.{token}.{part}"),
    params:
        job=WF.job("simulate"),
    log:
        results("{sweep}/work/logs/simulate.{token}.{part}.log"),
    conda:
        "../envs/wfrecomb.yaml"
    threads: needs.simulation_threads
    resources:
        mem_mb=needs.simulation_mb,
        runtime=needs.simulation_minutes,
    script:
        "../scripts/stage.py"


rule store:
    """Pack a sweep's journals into {sweep}/data.zarr."""
    input:
        journals=current("{sweep}/work/simulated.{token}.{part}"),
    output:
        store=results("{sweep}/work/stored.{token}"),
    params:
        job=WF.job("store"),
    log:
        results("{sweep}/work/logs/store.{token}.log"),
    conda:
        "../envs/wfrecomb.yaml"
    threads: needs.packing_threads
    resources:
        mem_mb=needs.packing_mb,
        runtime=needs.result_minutes,
    script:
        "../scripts/stage.py"
