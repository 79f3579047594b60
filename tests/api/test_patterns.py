def test_text_comes_back_as_an_object(client):
    answer = client.post("/v1/patterns", json={"pattern": "(a:City {n: 1})--() WHERE NOT (a)-->(a)"})
    assert answer.json() == {
        "vertices": [{"id": "a", "label": "City", "where": {"n": {"eq": 1}}}, {"id": "_1", "anonymous": True}],
        "edges": [{"source": "a", "target": "_1", "directed": False}],
        "absent": [{"source": "a", "target": "a"}],
    }
    assert client.post("/v1/patterns", json={"pattern": answer.json()}).json() == answer.json()


def test_a_syntax_error_has_its_place(client):
    answer = client.post("/v1/patterns", json={"pattern": "(a),\n(b)->(c)"})
    assert (answer.status_code, answer.json()["line"], answer.json()["column"]) == (422, 2, 5)
