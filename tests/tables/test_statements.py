import io

import numpy as np
import pytest

import branchsim as bs

P = np.geomspace(0.05, 6, 12)
ROWS = "".join(f"{p:.5g}\t{p * p / (1 + p * p):.4f}\n" for p in P)


def conditions(preamble, header="Pressure (MPa)\tCumulative intrusion", **flags):
    return bs.read_measurements(io.StringIO(f"{preamble}\n{header}\n{ROWS}"))._conditions(**flags)


@pytest.mark.parametrize(
    "text",
    [
        "Contact angle: 130 deg", "Contact angle\t130", "Contact angle\t130°", "CONTACT_ANGLE=130",
        "# contact angle θ = 130º", "Contact Angle (deg):\t130.0", "theta = 130", "θ: 130°",
        "Mercury contact angle of 130 degrees was assumed", "Contact angle: 2.268928 rad",
        "Adv. Contact Angle: 130.000 degrees    Rec. Contact Angle: 110.000 degrees",
        "Receding contact angle: 110\nAdvancing contact angle: 130", "Contact angle: 130/110 deg",
        "Contact angle (adv/rec): 130 / 110", "Hg Contact Angle (I)130.00°, (E)110.00°",
        "Contact angle: 110° (extrusion), 130° (intrusion)", "Intrusion angle: 130°",
        "Kontaktwinkel:\t130,0\t°", "Ángulo de contacto: 130 grados", "接触角：130°",
        "Contact angle: 130 ± 2°", "Lab contact angle: 130\nReservoir contact angle: 30",
        "Sample mass: 1.2 g\tContact angle: 130\tStem used: 45 %", "Hg contact angle (°): 130",
    ],
)  # fmt: skip
def test_a_contact_angle_is_taken_in_any_spelling(text):
    found = conditions(text)
    assert (found.fluid.tension, found.fluid.angle) == pytest.approx((0.485, 130))
    assert (found.warnings, found.lacking, found.assumed) == ((), None, False)
    assert "contact angle 130° (line" in found.notes[0]
    assert ("κ = 0.532" in found.notes[-1]) == ("110" in text)


@pytest.mark.parametrize(
    "text",
    [
        "Surface tension: 480 dyn/cm", "Hg Surface Tension:\t480.000 dynes/cm", "IFT = 480",
        "Surface tension (N/m)\t0.48", "γ = 0.480 N m-1", "sigma = 480 mN/m", "σ_Hg = 480 mJ/m²",
        "Hg surf. tension (Dyne/cm): 480", "Hg Surface Tension 480.00 erg/cm²",
        "表面张力：480 mN/m", "Oberflächenspannung: 0,48 N/m", "Tension superficielle : 480 mN/m",
        "Hg surface tension: 480 dyn/cm at 20 °C",
    ],
)  # fmt: skip
def test_a_tension_is_taken_in_any_spelling(text):
    found = conditions(text)
    assert (found.fluid.tension, found.fluid.angle, found.warnings) == (0.48, 140, ())


def test_water_drains_at_its_receding_angle():
    text = "Advancing contact angle: 60\nReceding contact angle: 20"
    assert conditions(text, "Suction (kPa)\tOutflow").fluid == bs.Fluid("water", angle=20)


@pytest.mark.parametrize(
    "text",
    [
        "Contact angle: see notes", "Contact angle: 1300", "Contact angle: 130-140",
        "Contact angle: 2.27", "Surface tension: 480 N/m", "Surface tension: 480 furlongs",
        "Rec. contact angle: 110", "Sigma cos theta: 308.5", "Mass;Stem;Contact angle\n1.2;130",
        "Contact angle:\n130 deg", "Mass (g)\tContact angle\tOperator\n1.2\t130\tnone",
        "Mass\tContact angle\tStem\ng\tdeg\t%\n1.2\t130\t45", "Contcat angle (deg):\t128",
        "Cont. angle: 128", "Surface tention: 474 mN/m", "Contact angle:\t140\t130",
    ],
)  # fmt: skip
def test_a_value_that_cannot_be_used_gives_no_radii_until_a_flag_gives_it(text):
    assert "line 1" in conditions(text).lacking
    assert conditions(text, angle=140, tension=0.48).lacking is None


@pytest.mark.parametrize(
    "text",
    ["theta = 0.35", "Friction angle: 32°", "sigma = 0.8", "gamma = 18 kN/m3", "Ca: 120 ppm"],
)
def test_what_only_looks_like_a_condition_is_left_alone(text):
    found = conditions(f"{text}\nContact time: 128\nSurface area: 474")
    assert (found.fluid.name, found.notes, found.lacking) == ("mercury", (), None)


def test_a_flag_wins_with_a_warning_only_if_it_disagrees():
    text = "Contact angle: 130\nSurface tension: 480 mN/m"
    found = conditions(text, angle=141)
    assert found.fluid == bs.Fluid(tension=0.48, angle=141)
    assert "130° (line 1), but `angle` wins" in found.warnings[0]
    assert conditions(text, angle="130°", tension="480mN/m").warnings == ()
    assert conditions(text, fluid="mercury").fluid.angle == 130
    other = conditions(text, fluid="water")
    assert (other.fluid.name, len(other.warnings)) == ("water", 2)


@pytest.mark.parametrize(
    ("text", "flag", "kelvins", "warned"),
    [
        ("Outgas temp: 150 C\nAmbient temperature: 22 C", None, 293.15, ""),
        ("Water isotherm, 25 °C", None, 298.15, ""),
        ("Bath Temp: 298.15 K", None, 298.15, ""),
        ("Temperatur [°C];25", None, 298.15, ""),
        ("Temperature: 25 °C", "25C", 298.15, ""),
        ("Temperature: 25 °C", "22°C", 295.15, "`temperature` wins"),
    ],
)
def test_the_temperature_is_the_flags_or_the_files_or_the_usual_one(text, flag, kelvins, warned):
    rows = "".join(f"{100 * np.exp(-p / 5):.8g}\t{1 / (1 + p):.4f}\n" for p in P)
    data = bs.read_measurements(io.StringIO(f"{text}\nRH (%)\tw\n{rows}"), temperature=flag)
    assert data.pressure == pytest.approx(135.0 * kelvins / 293.15 * P / 5, rel=2e-3)
    assert [warned in warning for warning in data.warnings] == [True] * bool(warned)
    with pytest.raises(bs.InputError, match="25 K, at which water has no liquid"):
        bs.read_measurements(io.StringIO(f"RH (%)\tw\n{rows}"), temperature=25)


@pytest.mark.parametrize(
    ("preamble", "header"),
    [
        ("", "Oil-brine Pc (psi)\tOutflow"),
        ("", "Pc (psi)\tOil saturation"),
        ("", "CO2-brine Pc (psi)\tOutflow"),
        ("Fluid: ethanol", "Pc (psi)\tOutflow"),
        ("Decane displacing brine", "Pc (psi)\tOutflow"),
    ],
)
def test_a_file_that_names_an_oil_gives_no_radii_without_its_tension(preamble, header):
    assert "names an oil" in conditions(preamble, header).lacking
    assert "names an oil" in conditions(preamble, header, fluid="water").lacking
    assert conditions(preamble, header, tension="30mN/m").lacking is None
    assert conditions(f"{preamble}\nIFT: 30 mN/m", header).fluid.tension == 0.03


@pytest.mark.parametrize(
    "text",
    [
        "Parameter\tValue\tUnit\nContact angle\t130\tdeg\nMass\t1.2\tg\nStem\t3\t%\n",
        "Stage\tMass\tFact\tValue\n1\t2.5\tContact angle\t130\n2\t2.6\tStem\t3\n",
    ],
)
def test_an_angle_is_taken_from_a_table_of_facts(text):
    assert conditions(text).fluid.angle == 130


def test_an_angle_that_heads_a_column_of_another_table_gives_no_radii():
    assert "line 1" in conditions("Plug\tContact angle\tMass\n1\t130\t2.2\n2\t135\t2.1\n").lacking


def test_a_soil_is_no_oil():
    assert conditions("Soil 7", "Soil suction (kPa)\tOutflow").lacking is None


@pytest.mark.parametrize(("celsius", "tension"), [(5, 0.07494), (25, 0.07197), (80, 0.06267)])
def test_the_tension_of_water_follows_its_temperature(celsius, tension):
    found = conditions(f"Temperature: {celsius} C", "Suction (kPa)\tOutflow")
    assert found.fluid.tension == pytest.approx(tension, abs=1e-5)
