# drcore's flows on a work pool, for your own Prefect server or Prefect Cloud:
#
#   prefect worker start --pool drcore --type process     # creates the pool
#   prefect deploy --all
#
# The worker needs drcore installed. Its runs start in the folder where `prefect deploy` ran, and
# relative paths start there too. See docs/operation.md.
name: drcore

definitions:
  study: &study
    name: demo
    parameters:
      study: config/demo.toml
      store: runs
    work_pool:
      name: drcore

deployments:
  - <<: *study
    entrypoint: flows.backtest.backtest

  - <<: *study
    entrypoint: flows.fetch.fetch

  - <<: *study
    entrypoint: flows.sweep.sweep

  - <<: *study
    entrypoint: flows.rebalance.rebalance
    # No concurrency_limit: a crash can hold its slot for ever, and runs take turns in the store.
    schedules:
      # Copy these from the study's [live] table, then make the schedule active.
      - cron: "30 18 * * 1-5"
        timezone: America/New_York
        active: false
