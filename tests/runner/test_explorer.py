from analysis import InputError, plots
from analysis.notebook import explore


def test_sliders_draw_on_demand_and_show_a_refusal():
    drawn = []

    def draw(size):
        if size == 3:
            raise InputError("Too large")
        drawn.append(size)
        return plots.chart()[0]

    slider, note, picture = explore(draw, size=[1, 2, 3]).children
    assert drawn == []
    slider.value = 1
    assert drawn == [1]
    assert bytes(picture.value).startswith(b"\x89PNG")
    slider.value = 3
    assert note.value == "Too large"
