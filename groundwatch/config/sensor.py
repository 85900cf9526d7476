"""The keys of a [[channels]] table that give its calibration."""

from datetime import date
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PositiveFloat, ValidationInfo, field_validator, model_validator

from groundwatch.analysis.sensor import CLIP_SHARE, PRESETS, Geophone, Preset, Quantity, Sensor
from groundwatch.config.section import ConfigSection, beside_configuration
from groundwatch.core.errors import AnalysisError, InputError
from groundwatch.inputs.input_stage import read_response_table


class SensorConfig(ConfigSection):
    """A sensor's calibration, from a preset or key by key."""

    preset: str | None = None
    """Gives whichever of the keys below are left out."""
    quantity: Quantity | None = None
    sensitivity: PositiveFloat | None = None
    full_scale_v: PositiveFloat | None = None
    """The sensor's peak voltage that a sound card records as 1."""
    geophone: tuple[PositiveFloat, PositiveFloat] | None = None
    valid_hz: tuple[float, float] | None = None
    response: tuple[tuple[float, float], ...] = Field(default=(), max_length=100_000)
    clip_level: PositiveFloat | None = None
    floor_since: date | None = None
    """Noise floors from before this day don't count as usual."""

    @field_validator("preset")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        if name is not None and name not in PRESETS:
            raise ValueError(f"there is no preset {name!r}; there are {', '.join(PRESETS)}")
        return name

    @field_validator("response", mode="before")
    @classmethod
    def _from_file(cls, response: Any, info: ValidationInfo) -> Any:
        if not isinstance(response, str):
            return response
        path = beside_configuration(Path(response), info)
        try:
            return read_response_table(path)
        except InputError as error:
            raise ValueError(str(error)) from None
        except OSError as error:
            raise ValueError(f"can't read {path}: {error.strerror}") from None

    @model_validator(mode="after")
    def _is_a_sensor(self) -> Self:
        if self.valid_hz and not 0 <= self.valid_hz[0] < self.valid_hz[1]:
            raise ValueError("valid_hz takes the lowest frequency, then the highest")
        try:
            self.sensor()
        except AnalysisError as error:
            raise ValueError(str(error)) from None
        return self

    def sensor(self) -> Sensor:
        preset = PRESETS[self.preset] if self.preset else None
        quantity = self.quantity or (preset.quantity if preset else None)
        if quantity is None:
            raise AnalysisError(f"give quantity and sensitivity, or a preset: {', '.join(PRESETS)}")
        if preset and quantity != preset.quantity:
            raise AnalysisError(f"a {self.preset} measures {preset.quantity}, not {quantity}")
        sensitivity = self._sensitivity(preset)
        return Sensor(
            quantity,
            sensitivity,
            Geophone(*self.geophone) if self.geophone else preset.geophone if preset else None,
            self.valid_hz or (preset.valid_hz if preset else None),
            self.response,
            self.clip_level or self._clip_level(preset, sensitivity),
        )

    def _sensitivity(self, preset: Preset | None) -> float:
        if self.full_scale_v:
            if self.sensitivity:
                raise AnalysisError("sensitivity covers the input stage too, so leave full_scale_v out")
            if preset is None or preset.full_scale_counts:
                raise AnalysisError("full_scale_v goes with the preset of an analogue sensor")
            return preset.sensitivity / self.full_scale_v
        if self.sensitivity:
            return self.sensitivity
        if preset is None:
            raise AnalysisError("give sensitivity, in raw units per m/s or per m/s²")
        if preset.full_scale_counts is None:
            raise AnalysisError(
                f"a {self.preset} gives volts: add the sound card's full_scale_v, or else sensitivity in raw "
                f"units ({preset.sensitivity:.5g} if they are volts). `groundwatch calibrate` measures either"
            )
        return preset.sensitivity

    def _clip_level(self, preset: Preset | None, sensitivity: float) -> float | None:
        """Whichever overloads first: the converter or the sensor."""
        levels = [CLIP_SHARE] if self.full_scale_v else []
        if preset and preset.full_scale_counts:
            levels.append(CLIP_SHARE * preset.full_scale_counts)
        if preset and preset.overload_si:
            levels.append(preset.overload_si * sensitivity)
        return min(levels, default=None)
