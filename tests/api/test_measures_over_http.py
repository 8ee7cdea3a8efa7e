def test_a_job_judges_by_a_measure_and_a_bad_one_is_refused_with_its_place(operator):
    job = operator.submit(measures={"p80": "quantile(value, 0.8)"}, minimize="p80", budget=150, validation=60)
    operator.serve()
    result = operator.ok("GET", f"/v1/jobs/{job}")["result"]
    assert (result["best"], result["measures"]) == ({"a": 1}, {"p80": "quantile(value, 0.8)"})
    assert 1.6 < result["outputs"]["p80"]["mean"] < 1.9

    body = {
        "simulator": "licensed",
        "scenarios": [{"a": 1}],
        "budget": 9,
        "measures": {"p": "sd(value) +* 2"},
    }
    refused = operator("POST", "/v1/jobs", body)
    assert refused.status_code == 422
    assert "measures.p" in refused.text
    assert "at character 12" in refused.text
