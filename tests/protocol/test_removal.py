from reader.protocol.load import parse_protocol
from reader.protocol.removal import removal

TEXT = """\
name = "s"
seed = 1
readers = ["A"]
[images.lung]
path = "a"
label = "FBP"
[images.bone]
path = "b"
[images.examples]
path = "c"
[[conditions]]
codec = "jpeg2000"
ratios = [8]
[[conditions]]
codec = "jpeg"
ratios = [9]
[[tasks]]
kind = "rating"
images = ["lung"]
conditions = ["jpeg", "jpeg2000"]
practice = 2
practice_images = "examples"
[[tasks]]
kind = "marking"
columns = 2
rows = 1
mix = { lung = 1, bone = 1 }
conditions = ["jpeg"]
[analysis]
reference = "FBP"
"""


def test_a_set_takes_its_task_its_cells_and_its_reference_with_it():
    text, consequences = removal(TEXT, ("images", "lung"))
    protocol = parse_protocol(text)
    (task,) = protocol.tasks
    assert (task.mix, protocol.sets_of(task), protocol.analysis.reference) == (
        None,
        ("bone",),
        None,
    )
    assert len(consequences) == 3


def test_without_its_practice_set_a_task_does_not_practise_on_the_studys_cases():
    task = parse_protocol(removal(TEXT, ("images", "examples")).text).tasks[0]
    assert (task.practice, task.practice_images) == (0, None)


def test_a_condition_goes_from_the_tasks_that_name_it():
    protocol = parse_protocol(removal(TEXT, ("conditions", 1)).text)
    assert [task.conditions for task in protocol.tasks] == [("jpeg2000",)]
    assert protocol.analysis.reference == "FBP"
