# Snakemake reads this by itself, through the link profiles/default.
# wfrecomb holds a lock of its own, which ends with the process, so a killed run needs no --unlock.
nolock: true
rerun-incomplete: true
