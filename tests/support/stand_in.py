"""A stand-in for PBS and LSF: `stand_in.py FOLDER COMMAND ARGUMENT...`.

It answers as their manuals say, and runs each job at once on this machine. FOLDER holds the queue.
"""

import getopt
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

QUEUE = Path(sys.argv[1])


def start(name, script, log, variable, id_format):
    number = 100 + len(list(QUEUE.glob("*.json")))
    job_id = id_format.format(number)
    (QUEUE / f"{number}.sh").write_text(script)
    with Path(log.replace("%J", job_id)).open("w") as output:
        process = subprocess.Popen(
            ["bash", "-c", 'bash "$0.sh"; touch "$0.ended"', QUEUE / str(number)],
            env=os.environ | {variable: job_id},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    job = {"id": job_id, "name": name, "group": process.pid}
    (QUEUE / f"{number}.json").write_text(json.dumps(job))
    return job_id


def jobs():
    for file in sorted(QUEUE.glob("*.json")):
        yield json.loads(file.read_text()) | {"ended": file.with_suffix(".ended")}


def live_jobs():
    return {job["id"]: job for job in jobs() if not job["ended"].exists()}


def kill(*ids):
    live = live_jobs()
    for job_id in live.keys() & ids:
        os.killpg(live[job_id]["group"], signal.SIGKILL)
        live[job_id]["ended"].touch()
    if set(ids) - live.keys():
        sys.exit("Job has already finished")


def qsub(*arguments):
    options, (script,) = getopt.getopt(arguments, "N:r:j:o:")
    options = dict(options)
    log = options["-o"] + "%J.OU"
    print(start(options["-N"], Path(script).read_text(), log, "PBS_JOBID", "{}.head-1.site"))


def qselect(*arguments):
    options = dict(getopt.getopt(arguments, "u:N:q:")[0])
    for job in live_jobs().values():
        if job["name"] == options["-N"]:
            print(job["id"])


def qstat(_full, *ids):
    for job_id in ids:
        name = live_jobs()[job_id]["name"]
        print(f"Job Id: {job_id}\n    Job_Name = {name}\n    job_state = R\n    queue = workq\n")


def bsub(*arguments):
    options = dict(getopt.getopt(arguments, "J:r:o:")[0])
    job_id = start(options["-J"], sys.stdin.read(), options["-o"], "LSB_JOBID", "{}")
    print(f"Job <{job_id}> is submitted to default queue <normal>.")


def bjobs(*arguments):
    name = arguments[arguments.index("-J") + 1]
    named = [job for job in jobs() if job["name"] == name]
    for job in named:
        print(job["id"], "EXIT" if job["ended"].exists() else "RUN")
    if not named:
        sys.exit(f"Job <{name}> is not found")


COMMANDS = {command.__name__: command for command in (qsub, qselect, qstat, bsub, bjobs)}
COMMANDS |= {"qdel": kill, "bkill": kill}
COMMANDS[sys.argv[2]](*sys.argv[3:])
