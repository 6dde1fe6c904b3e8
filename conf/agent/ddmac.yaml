# One actor for all components, with per-component credit. docs/ddmac.md has the equations.
# Pairs are schedules from the start of training to its end. null: chosen from the problem's size.
name: ddmac
design: shared
episodes: null
episodes_per_round: null
buffer_rounds: 20
updates_per_round: 16
batch_size: null                  # years of a whole structure
actor_width: 64
critic_width: 64
actor_learning_rate: [0.002, 0.00005]
critic_learning_rate: [0.003, 0.0001]
exploration: [0.03, 0.003]        # chance that a component acts at random
exploration_share: 1.0            # of the training, over which exploration falls
random_actions: [0.5, 0.35, 0.15] # nothing, inspect, repair
entropy_bonus: [0.03, 0.001]
max_importance_weight: 2.0
max_gradient_norm: 1.0
regret_weight: 0.05               # of the term that brings back an action that has died out
value_scale_power: 0.7            # a component's errors are divided by its value to this power
campaign_weight: 0.3              # of the campaign head's objective
idle_year_weight: 0.1             # of the components' objective in a year without a campaign
campaign_exploration: [3.0, 0.3]  # factor on `exploration`, and the chance of a campaign then
system_blend: 1.0                 # weight of an action's effects beyond its own component
sharpness: [1.0, 4.0]             # factor on the logits while acting, towards the greedy policy
imitation_share: 0.1              # of the training, under targets: see "Training" in docs/ddmac.md
averaging: 0.05                   # share of the training so far over which the actor is averaged
evaluations: 12
