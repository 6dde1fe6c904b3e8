"""DDMAC's hyperparameters. Their values stand in conf/agent/."""

from typing import Literal

from pydantic import Field

from imp_gym.spec.base import NonNegative, Positive, Probability, Strict


class JointSettings(Strict):
    most_actions: int = Field(ge=1, le=4096)
    episodes: int | None = Field(ge=1, le=10**9)
    buffer_rounds: int = Field(ge=1, le=100)
    updates_per_round: int = Field(ge=1, le=10_000)
    batch_size: int = Field(ge=1, le=65_536)
    width: int = Field(ge=1, le=4096)
    learning_rate: tuple[Positive, NonNegative]
    value_scale_power: Probability
    trace: Probability
    temperature: tuple[Positive, Positive]
    exploration: tuple[Positive, Positive]


class DDMACSettings(Strict):
    """Pairs are schedules: a value at the start, and one at the end."""

    design: Literal["shared", "paper"]
    episodes: int | None = Field(ge=1, le=10**9)
    most_rounds: int = Field(ge=1, le=10**6)
    episodes_per_round: int | None = Field(ge=1, le=4096)
    round_components: int = Field(ge=1, le=10**8)
    correlated_round_episodes: int = Field(ge=1, le=256)
    buffer_rounds: int = Field(ge=1, le=10_000)
    updates_per_round: int = Field(ge=1, le=10_000)
    batch_size: int | None = Field(ge=1, le=65_536)
    batch_components: int = Field(ge=1, le=10**6)
    optimizer: Literal["soap", "adam"]
    actor_width: int | None = Field(ge=1, le=4096)
    critic_width: int | None = Field(ge=1, le=4096)
    actor_learning_rate: tuple[Positive, NonNegative]
    critic_learning_rate: tuple[Positive, NonNegative]
    exploration: tuple[Probability, Probability]
    exploration_share: float = Field(gt=0, le=1)
    random_actions: tuple[Positive, Positive, Positive]
    entropy_bonus: tuple[NonNegative, NonNegative]
    max_importance_weight: Positive
    max_gradient_norm: Positive | None
    regret_weight: NonNegative
    value_scale_power: Probability
    campaign_weight: NonNegative
    idle_year_weight: NonNegative
    campaign_exploration: tuple[NonNegative, Probability]
    system_blend: Probability
    sharpness: tuple[Positive, Positive]
    imitation_share: float = Field(ge=0, lt=1)
    averaging: Probability
    evaluations: int = Field(ge=1, le=10_000)
    joint: JointSettings | None
