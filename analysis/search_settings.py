"""Every threshold and weight of the train search, in one place. docs/search.md explains the search.

A score is the natural logarithm of a likelihood ratio: 3 means twenty times likelier with a train.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchSettings:
    # One channel's evidence
    noise_floor_s: int = 90
    """The steady part of the ambient is the median of this many seconds."""
    burst_share: float = 0.07
    """The chance that a burst, such as road traffic gives, begins at any one band of a second, until a
    channel's own have been counted."""
    least_burst_share: float = 0.015
    """What is added to the counted chance, for bursts that are too low or too rare to have been counted."""
    burst_step_db: float = 5.0
    """By about how much a burst's level changes from one band to the next."""
    second_weight: float = 0.55
    """What one second's evidence counts for, since it largely repeats that of the second before."""
    predicted_sigma_db: float = 6.0
    """How far a band is from its prediction (UW report, section 6.6), until trains have taught better."""
    least_sigma_db: float = 3.0
    """How much a band differs from train to train, at the least."""
    vouching: float = 8.0
    """A channel's score counts in full while it is small beside this, and only by its logarithm beyond."""
    most_excess_cost: float = 2.5
    """What a band that is far too loud adds to a passage's misfit."""
    usual_excess_weight: float = 0.6
    """Where a share s of the seconds holds a burst in that band, it adds no more than this times -ln s."""
    usual_misfit: float = 5.0
    """Beyond this misfit of its spectrum, a passage's score falls by a factor of e for each `misfit_fall`."""
    misfit_fall: float = 3.0
    lorry_sigma_db: float = 2.5
    """How far a lorry's bands are from one smooth hump."""
    least_lorry_misfit: float = 4.0
    """No hump counts as fitting better than this, since a faint train is little more than the floor too."""
    most_denial: float = 12.0
    """The most that one channel can take off, in case its sensor has failed unnoticed."""
    least_peak: float = 1.5
    """A channel's score must reach this for a train to be looked for there."""
    least_sighting: float = -2.5
    """A section's score must reach this for it to be joined to others."""

    # Places and motion
    farthest_ft: float = 450.0
    """Further from the track, a passage is too broad to time the train."""
    same_place_ft: float = 250.0
    """Sensors closer together than this feel the same lorry, and count as one witness."""
    longest_gap_ft: float = 2000.0
    """Sensors further apart than this are searched separately, as are those with a stop between them."""
    rates_mph_s: tuple[float, ...] = (2.0, 2.5, 3.0)
    """How quickly trains gather speed and brake (UW report, section 10.1)."""
    platform_error_ft: float = 200.0
    dwell_s: tuple[float, float] = (32.0, 10.0)
    """The mean and standard deviation of the wait at a stop, until trains have taught better."""
    halt_share: float = 0.08
    """The share of trains that wait at a signal between two sensors."""
    longest_halt_s: float = 120.0
    overtaking_cost: float = 6.0
    """What it takes off if one train passes another in its direction, which needs a second track."""
    turning_share: float = 0.02
    """The share of trains that turn back before they reach the second group of sensors."""

    # Runs
    headway_s: float = 300.0
    """The time between trains in one direction, which sets how much evidence a new train needs."""
    miss_share: float = 0.01
    """The share of trains that a group of working sensors misses, until trains have taught better."""
    hidden_score: float = 1.5
    """The score of a train that another's passage hides at a sentinel: it may be anywhere within 12 s."""
    shared_score: float = 3.5
    """What a passage counts for a second train that fits it too. It makes up for the cost of the timing."""
    cautious_scores: tuple[float, float] = (5.5, 3.0)
    """Until the false-alarm rate has been measured, chance is taken to score this well once a day: before
    any trains have been learned, and after."""
    chance_tail: float = 1.5
    """Beyond the highest scores that chance has given, it grows rarer by a factor of e for each so much."""
    plain_score: float = 15.0
    """A journey that scores this is taken out before chance is measured."""
    fair_score: float = 5.0
    """Three journeys in twenty minutes that score this show that trains are running."""
    sure_scores: tuple[float, float] = (7.0, 4.0)
    """A passage can be confirmed when its own section adds this much: before the next has seen the train,
    and after."""
    announcing_score: float = 2.0
    """A train that has only just entered is announced from this score."""
    slides: int = 8
    """How often, every five minutes, the channels are shifted against each other to measure chance."""

    taught_score: float = 7.0
    """What a taught sensor's event must score to be a train, however seldom its other bursts do."""

    # Verdicts
    least_burst_chance: float = 0.0005
    """For each decibel, the chance that something else fills a band, even where nothing has lately."""
    wrong_band_chance: float = 0.002
    """A band is confirmed at once when the chance that the train kept the limit there is under this."""
    confirming_per_day: float = 0.001
    """A band must repeat where chance scores as well as the run more often than this."""
    wrong_repeat_chance: float = 0.02
    """As `wrong_band_chance`, for a band that earlier trains exceeded too."""


SEARCH = SearchSettings()
