# Algorithm 3 and the networks of Morato et al. (2023). Keys are explained in ddmac.yaml.
# To train in minutes, not days, we depart from the paper in the lines marked with its value.
name: ddmac_paper
design: paper
episodes: 16000
most_rounds: 600
episodes_per_round: 32
round_components: 24000
correlated_round_episodes: 16
buffer_rounds: 8
updates_per_round: 6
batch_size: 256
batch_components: 2000
optimizer: adam
actor_width: null                 # 100, or 150 for more than ten components
critic_width: null                # twice that
actor_learning_rate: [0.0003, 0.0001]   # paper: [0.0001, 0.00001]
critic_learning_rate: [0.001, 0.0001]
exploration: [1.0, 0.01]
exploration_share: 0.05           # paper: the first 20,000 episodes
random_actions: [0.85, 0.13, 0.02]
entropy_bonus: [0.15, 0.0]        # paper: none
max_importance_weight: 2.0
max_gradient_norm: null
sharpness: [1.0, 1.0]
imitation_share: 0.0
averaging: 0.0
evaluations: 8
joint: null
# These have no effect in this design.
regret_weight: 0.05
value_scale_power: 0.7
campaign_weight: 0.3
idle_year_weight: 0.1
campaign_exploration: [3.0, 0.3]
system_blend: 1.0
