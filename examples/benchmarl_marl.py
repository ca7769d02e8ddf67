"""Train BenchMARL's MAPPO or QMIX on our task class, then score it. Needs `benchmarl`.

python examples/benchmarl_marl.py [SCENARIO [mappo|qmix]]
"""

import sys
import tempfile

from benchmarl.algorithms import MappoConfig, QmixConfig
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig

import voltarena

ALGORITHMS = {"mappo": MappoConfig, "qmix": QmixConfig}


def train(scenario, algorithm, rounds, worlds=4, seed=0, **options):
    """Each round plays one episode in every world, and then learns."""
    frames = worlds * voltarena.batch_env(scenario, 1).horizon
    config = ExperimentConfig.get_from_yaml()
    config.loggers, config.create_json = [], False  # its default would log to Weights & Biases
    config.evaluation, config.evaluation_episodes, config.render = False, 1, False
    config.max_n_frames, config.lr = rounds * frames, 1e-3
    config.on_policy_n_envs_per_worker = config.off_policy_n_envs_per_worker = worlds
    config.on_policy_collected_frames_per_batch = frames
    config.off_policy_collected_frames_per_batch = frames
    config.on_policy_n_minibatch_iters, config.on_policy_minibatch_size = 2, -(-frames // 8)
    config.off_policy_n_optimizer_steps, config.off_policy_train_batch_size = 48, 16
    config.off_policy_memory_size, config.polyak_tau = 8 * frames, 0.02
    model = MlpConfig.get_from_yaml()
    model.num_cells = [64, 64]

    task = voltarena.benchmarl_task(scenario, rewards="credit", **options)
    with tempfile.TemporaryDirectory() as config.save_folder:
        experiment = Experiment(task, ALGORITHMS[algorithm].get_from_yaml(), model, seed, config)
        experiment.run()
    return experiment


if __name__ == "__main__":
    scenario = sys.argv[1] if len(sys.argv) > 1 else "dial-a-ride-small"
    algorithm = sys.argv[2] if len(sys.argv) > 2 else "mappo"
    experiment = train(scenario, algorithm, rounds=3)  # seconds; a good agent needs thousands
    policy = voltarena.as_policy(experiment.policy, experiment.test_env, name=algorithm)
    print(voltarena.evaluate(scenario, [policy, "random", "rule"], episodes=5))
