"""Pictures, animations and the replay page. Pillow is imported only when an image is drawn."""

from fair_mapf_env.rendering import notebook
from fair_mapf_env.rendering.files import save_animation, save_picture
from fair_mapf_env.rendering.page import replay_page
from fair_mapf_env.rendering.recording import Recording

__all__ = ["Recording", "notebook", "replay_page", "save_animation", "save_picture"]
