rule simulate:
    """Run the engines and the theory on Dask, and add what is new to {sweep}/work/journal-{part}.txt."""
    input:
        plan=WF.plan("store"),
    output:
        done=results("{sweep}/work/journal-{part}.done"),
    log:
        results("{sweep}/work/logs/simulate.{part}.log"),
    conda:
        "../envs/wfrecomb.yaml"
    threads: needs.simulation_threads
    resources:
        mem_mb=needs.simulation_mb,
        runtime=needs.simulation_minutes,
    script:
        "../scripts/simulate.py"


rule store:
    """Pack a sweep's journals into {sweep}/data.zarr. To read that, depend on this rule's output."""
    input:
        plan=WF.plan("store"),
        journals=WF.each_part("{sweep}/work/journal-{part}.done"),
    output:
        done=results("{sweep}/work/store.done"),
    log:
        results("{sweep}/work/logs/store.log"),
    conda:
        "../envs/wfrecomb.yaml"
    threads: needs.packing_threads
    resources:
        mem_mb=needs.packing_mb,
        runtime=needs.result_minutes,
    script:
        "../scripts/store.py"
