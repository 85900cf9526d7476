import json

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient
from hypothesis import given
from hypothesis import strategies as st

from groundwatch.api.routes.predictions import router
from groundwatch.predict.site import Building, Site, uw_site

PATH = "/api/v1/predictions"


def client_of(site):
    app = FastAPI()
    app.include_router(router(site))
    return TestClient(app)


@pytest.fixture(scope="module")
def client():
    with client_of(uw_site()) as client:
        yield client


def test_the_route_answers_as_the_command_does(client, cli):
    query = "building=wilcox&building=more&speed_mph=35&up_to_mph=50&trains=2&track=hcdf"
    query += "&basement=true&room=studio"
    words = "--building wilcox --building more --speed-range 35 50 --trains 2 --track hcdf --room studio"
    _, printed, _ = cli("predict", "campus", *words.split(), "--building-response", "basement", "--json")
    assert client.get(f"{PATH}?{query}").json() == json.loads(printed)


def test_a_forms_empty_fields_are_the_defaults(client):
    predictions = client.get(f"{PATH}?building=&track=").json()["predictions"]
    assert len(predictions) == 24
    assert {(each["trains"], *each["speed_range_mph"]) for each in predictions} == {(1, 30, 30)}


def test_the_choices_are_the_sites(client):
    choices = client.get(f"{PATH}/choices").json()
    assert [track["id"] for track in choices["tracks"]] == ["standard", "hcdf", "floating-slab", "slab-4hz"]
    assert choices["tracks"][1]["speeds_mph"] == [30, 35, 40, 45, 50, 55]
    assert "2006" in choices["source"]


@pytest.mark.parametrize(
    ("query", "message"),
    [("speed_mph=70", "30 to 55 mph"), ("building=nowhere", "unknown building"), ("speed_mph=nan", "finite")],
)
def test_a_refusal_says_why(client, query, message):
    response = client.get(f"{PATH}?{query}")
    assert response.status_code == 422
    assert message in response.json()["detail"][0]["msg"]


def test_a_site_with_only_thresholds_says_what_it_lacks():
    client = client_of(Site({"lab": Building("lab", "Lab", threshold_vdb={8: 30})}))
    assert client.get(f"{PATH}/choices").json()["buildings"][0]["has_lsr"] is False
    assert "lab has no LSR" in client.get(PATH).json()["detail"][0]["msg"]


NUMBERS = st.floats(25, 60) | st.floats() | st.text(max_size=3)


@pytest.mark.slow
@given(
    st.fixed_dictionaries(
        {"building": st.sampled_from(["wilcox", "henderson"]) | st.text(max_size=5)},
        optional={
            **dict.fromkeys(["speed_mph", "up_to_mph", "sigma_db"], NUMBERS),
            "trains": st.integers(0, 3),
            "track": st.sampled_from(["standard", "slab-4hz"]) | st.text(max_size=5),
            "basement": st.booleans(),
        },
    )
)
def test_no_query_is_a_server_error(client, query):
    assert client.get(PATH, params=query).status_code in (200, 422)
