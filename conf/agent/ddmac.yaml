# One actor for all components, with per-component credit. docs/reference/ddmac.md has the equations.
# Pairs are schedules from the start of training to its end. null: chosen from the problem's size.
name: ddmac
design: shared
episodes: null
most_rounds: 220                  # where `episodes` is null
episodes_per_round: null
round_components: 32000           # years times components, where `episodes_per_round` is null
correlated_round_episodes: 48     # but at least so many episodes, where components are correlated
buffer_rounds: 25
updates_per_round: 28
batch_size: null                  # years of a whole structure
batch_components: 1400            # years times components, where `batch_size` is null
optimizer: soap                   # or adam
actor_width: 64
critic_width: 64
actor_learning_rate: [0.003, 0.00005]
critic_learning_rate: [0.004, 0.0001]
exploration: [0.03, 0.003]        # chance that a component acts at random
exploration_share: 1.0            # of the training, over which exploration falls
random_actions: [0.5, 0.35, 0.15] # nothing, inspect, repair
entropy_bonus: [0.06, 0.001]
max_importance_weight: 2.0
max_gradient_norm: 1.0
regret_weight: 0.15               # of the term that brings back an action that has died out
value_scale_power: 0.4            # a component's errors are divided by its value to this power
campaign_weight: 0.3              # of the campaign head's objective
idle_year_weight: 0.1             # of the components' objective in a year without a campaign
campaign_exploration: [3.0, 0.3]  # factor on `exploration`, and the chance of a campaign then
system_blend: 1.0                 # weight of an action's effects beyond its own component
sharpness: [1.0, 4.0]             # factor on the logits while acting, towards the greedy policy
imitation_share: 0.1              # of the training, under targets: see "Training" in docs/reference/ddmac.md
averaging: 0.1                    # share of the training so far over which the actor is averaged
evaluations: 8
joint:                            # a small system's critic of joint actions; null for none
  most_actions: 256               # a system with more joint actions has none
  episodes: null                  # null: none if `episodes` above is given
  buffer_rounds: 4
  updates_per_round: 16
  batch_size: 384
  width: 96
  learning_rate: [0.004, 0.00005]
  value_scale_power: 0.7
  trace: 0.5                      # lambda of Q(lambda)
  temperature: [1.0, 0.05]        # of the softmax over joint actions, in cost units
  exploration: [0.5, 0.1]         # mean number of components that act at random
