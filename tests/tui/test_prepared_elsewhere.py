"""A study that the command line prepared into a folder of its own choosing."""

from reader.study.build.prepare import prepare_study


def test_preparing_again_offers_the_folder_that_holds_the_study(use, root):
    prepare_study(root / "p.toml", out=root / "pilot", workers=1)

    async def journey(user):
        await user.sees("p.toml  prepared")
        await user.press("tab", "enter")
        await user.sees("Can be scheduled")
        await user.press("ctrl+r")
        await user.sees("Prepare the study")
        await user.press("enter")
        await user.sees("Prepare again?", "pilot holds a study")

    use(journey)
