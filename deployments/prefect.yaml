# The deployments of `ensloc serve`, for a site that has its own Prefect server and work pool.
# The pool's workers must be of type `process`, with ensloc installed and the files in reach.
#
#   export ENSLOC_STUDY=/absolute/path/to/study.yaml ENSLOC_NAME=my-study ENSLOC_POOL=ensloc
#   prefect --no-prompt deploy --all --prefect-file deployments/prefect.yaml

name: ensloc

# The flows come from the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /

deployments:
  - name: "{{ $ENSLOC_NAME }}"
    entrypoint: ensloc.flows.study.study_flow
    tags: [ensloc]
    parameters:
      study: "{{ $ENSLOC_STUDY }}"
      scheduled: true
    schedules:
      - interval: 300
    work_pool:
      name: "{{ $ENSLOC_POOL }}"

  - name: "{{ $ENSLOC_NAME }} rerun"
    entrypoint: ensloc.flows.study.rerun_flow
    tags: [ensloc]
    parameters:
      study: "{{ $ENSLOC_STUDY }}"
    # Otherwise the server refuses `-p cycle=2016052903`, which arrives as a number.
    enforce_parameter_schema: false
    work_pool:
      name: "{{ $ENSLOC_POOL }}"
