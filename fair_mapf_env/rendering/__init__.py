"""Pictures and animations. Pillow is imported only when something is drawn."""

from fair_mapf_env.rendering.files import save_animation, save_picture

__all__ = ["save_animation", "save_picture"]
