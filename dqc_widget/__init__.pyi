from . import datasets as datasets
from .analysis.scores import pair_jaccard as pair_jaccard
from .estimators import DQC as DQC
from .estimators import AutoEmbedding as AutoEmbedding
from .explorer import Explorer as Explorer
from .model.preparation.entropy_filter import SVDEntropyFilter as SVDEntropyFilter
from .model.preparation.svd_embedding import SVDEmbedding as SVDEmbedding
from .opening import explore as explore
from .opening import load as load
from .quantum.evolution import Evolution as Evolution

__version__: str
