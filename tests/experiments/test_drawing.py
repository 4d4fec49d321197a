from stringwise import experiments
from stringwise.experiments.drawing import PlotsItself
from support import A10KW, string


def test_every_result_that_can_plot_shows_itself():
    classes = [getattr(experiments, name) for name in experiments.__all__]
    plotting = [item for item in classes if hasattr(item, "plot")]
    assert len(plotting) >= 7
    assert all(issubclass(item, PlotsItself) for item in plotting)


def test_results_show_a_line_and_a_picture(tmp_path):
    scenario = string(duration=3)
    network = experiments.load_scenario(A10KW, {"duration": 3}, controller="acc")
    results = [
        experiments.analyze(scenario),
        experiments.run(scenario, out=tmp_path, report=False),
        *experiments.simulate([scenario, network]),
    ]
    for result in results:
        shown = result._repr_mimebundle_(include=None, exclude=None)
        assert len(shown["text/plain"].splitlines()) == 1
        assert shown["text/html"].startswith("<pre>&lt;")
        assert "base64,iVBOR" in shown["text/html"]
    assert results[0].plot()._repr_png_().startswith(b"\x89PNG")


def test_with_nothing_to_draw_the_line_remains():
    shown = experiments.analyze(string("follower-stopper"))._repr_mimebundle_()
    assert list(shown) == ["text/plain"]
