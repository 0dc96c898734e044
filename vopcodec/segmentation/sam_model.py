"""Find, fetch and load SAM 2.1. Only this module and sam.py import PyTorch, and only when the method runs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vopcodec.base.errors import VopError, notify

DEFAULT_MODEL = "facebook/sam2.1-hiera-tiny"
_DEFAULT_FACTS = "156 MB, Apache-2.0"
_FILES = ("config.json", "model.safetensors")  # never a pickle, which could run code
_CPU_SIDE = 512
_FEATURE_STRIDES = (4, 8, 16)


def _check_libraries() -> None:
    try:
        import torch  # noqa: F401
        from transformers import Sam2VideoModel  # noqa: F401
    except ImportError as error:
        raise VopError(
            f"the sam method needs PyTorch and transformers ({error}); "
            'install them with: pip install "vopcodec[sam]"'
        ) from error


def _fetched(name: str) -> Path:
    """The folder in Hugging Face's cache. A model that is there already needs no network."""
    from huggingface_hub import constants, errors, hf_hub_download, try_to_load_from_cache

    try:
        paths = [try_to_load_from_cache(name, file) for file in _FILES]
        if not all(isinstance(path, str) for path in paths):
            facts = f" ({_DEFAULT_FACTS})" if name == DEFAULT_MODEL else ""
            notify(f"fetching the model {name}{facts} from Hugging Face into {constants.HF_HUB_CACHE}")
            paths = [hf_hub_download(name, file) for file in _FILES]
    except (
        errors.HFValidationError,
        errors.RepositoryNotFoundError,
        errors.RemoteEntryNotFoundError,
    ) as error:
        raise VopError(
            f"--model {name} is neither a folder nor an open model on Hugging Face with {_FILES[1]}; "
            f"name one such as {DEFAULT_MODEL}"
        ) from error
    except Exception as error:  # the HTTP library's own errors have no common base with the hub's
        is_local = isinstance(error, OSError) and error.errno is not None and error.filename
        if is_local:
            raise VopError(
                f"cannot store the model {name}: {error}; set HF_HOME to a folder with room"
            ) from error
        cause = "HF_HUB_OFFLINE is set" if constants.HF_HUB_OFFLINE else "Hugging Face cannot be reached"
        raise VopError(
            f"cannot fetch the model {name}: {cause}; go online, or run `hf download {name} "
            f"{' '.join(_FILES)} --local-dir DIR` where there is a network, and give --model DIR"
        ) from error
    return Path(str(paths[0])).parent


def model_folder(model: str) -> Path:
    if not os.path.isdir(model):
        return _fetched(model)
    if lacking := [file for file in _FILES if not Path(model, file).is_file()]:
        raise VopError(f"--model {model} has no {' or '.join(lacking)}; name the folder of a SAM 2.1 model")
    return Path(model)


def _device() -> str:
    import torch

    return "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"


def _set_side(config: Any, side: int) -> None:
    """No weight depends on the picture's size, but the configuration states it in several places."""
    config.image_size = config.prompt_encoder_config.image_size = side
    config.vision_config.backbone_config.image_size = [side, side]
    sizes = [[side // stride] * 2 for stride in _FEATURE_STRIDES]
    config.vision_config.backbone_feature_sizes, config.memory_attention_rope_feat_sizes = sizes, sizes[-1]


@contextmanager
def _quietly() -> Iterator[None]:
    from transformers.utils import logging

    verbosity, had_bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if had_bars:
            logging.enable_progress_bar()


def load_model(model: str | None, side: int | None) -> Any:
    """A `Sam2VideoModel` for pictures of `side` pixels each way, on a GPU if there is one."""
    _check_libraries()
    import torch
    from transformers import Sam2VideoConfig, Sam2VideoModel

    name = DEFAULT_MODEL if model is None else model
    folder, device = model_folder(name), _device()
    refusal = (
        f"--model {name} is no whole SAM 2 video model; fetch it again, or name one such as {DEFAULT_MODEL}"
    )
    try:
        with _quietly():
            settings, _ = Sam2VideoConfig.get_config_dict(folder)
            if settings.get("model_type") != Sam2VideoConfig.model_type:
                raise VopError(refusal)
            config = Sam2VideoConfig.from_dict(settings)
            _set_side(config, side or (_CPU_SIDE if device == "cpu" else config.image_size))
            network, report = Sam2VideoModel.from_pretrained(
                folder, config=config, dtype=torch.float32, use_safetensors=True, output_loading_info=True
            )
    except Exception as error:  # each library has its own for a damaged file
        raise VopError(refusal) from error
    if report["missing_keys"]:  # they would be filled with random numbers
        raise VopError(refusal)
    return network.to(device).eval()
