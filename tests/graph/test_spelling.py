import pyarrow as pa
import pytest

from motifbase.graph.properties.spelling import Nearest


@pytest.mark.parametrize(
    ("name", "batches", "meant"),
    [
        ("Pargue", [["Parade", None, "Prague"]], "Prague"),
        ("plzen", [["Plzek"], [], ["Plzeň"], ["PLZEN"]], "Plzeň"),
        ("Brnx", [["Brno", "Brna"], ["Brne"]], "Brno"),
        ("Мсоква", [["Минск", "Москва"]], "Москва"),
        ("ab", [["ac", "a"]], None),
        ("Ostrava", [["Opava!!", "Os"]], None),
    ],
)
def test_the_first_of_the_nearest_is_found_if_a_third_of_the_name_changes_at_most(name, batches, meant):
    nearest = Nearest([name])
    for batch in batches:
        nearest.consider(pa.array(batch, pa.string()))
    assert nearest.found.get(name) == meant
