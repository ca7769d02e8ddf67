"""The functions that `import voltarena` offers. Stepping an environment does not load the runs."""

from voltarena.exports import lazy_exports

__getattr__ = lazy_exports(
    "voltarena",
    {
        "api.environments": "aec_env batch_env gym_env gym_vector_env parallel_env sb3_env "
        "torchrl_env",
        "api.learners": "as_policy benchmarl_task sb3_callback",
        "api.runs": "benchmark evaluate export_dataset site sweep train tune",
        "api.reporting": "load_result report",
        "baselines.problems": "solve",
        "baselines.rule": "Parameter Rule",
        "envs.loading": "load_scenario",
        "envs.policy": "Briefing Policy Situation",
        "reports.result": "Result",
    },
)
