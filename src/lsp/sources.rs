//! A snapshot of what a model is loaded from: the open files, and the disk behind them.

use super::models::{self, ModelFiles};
use super::report::Place;
use super::text::Text;
use crate::model::{self, DefId, Error, ErrorKind, LoadOptions, Model};
use crate::stop::Stop;
use crate::syntax::config::{self, Section};
use crate::syntax::{FileId, Span};
use dashmap::DashMap;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tower_lsp::lsp_types::{Location, Url};

pub(super) fn read_text(path: &Path) -> Option<String> {
    Some(model::read_source(path).ok()?.0)
}

#[derive(Clone)]
pub(super) struct Sources {
    pub path: PathBuf,
    pub uri: Url,
    pub text: Arc<Text>,
    /// The models that fit the document.
    pub models: Vec<ModelFiles>,
    /// Those that the user may pick all the same.
    pub other_models: Vec<ModelFiles>,
    pub options: LoadOptions,
    texts: Arc<DashMap<PathBuf, Arc<Text>>>,
}

/// Equal for two loads that read the same texts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fingerprint(u64);

/// A model, with the means to point into its files.
#[derive(Clone)]
pub(super) struct Spec {
    pub model: Model,
    pub sources: Sources,
}

impl Sources {
    /// Uses the `chosen` model if its files are still there, and otherwise the likeliest.
    pub fn new(
        (path, uri, text): (PathBuf, Url, Arc<Text>),
        chosen: Option<&ModelFiles>,
        include: Vec<PathBuf>,
        mut open: HashMap<PathBuf, Arc<Text>>,
    ) -> Sources {
        open.insert(path.clone(), text.clone());
        let (mut models, mut other_models) = models::find(&path);
        if let Some(chosen) = chosen.filter(|chosen| chosen.exists())
            && models.iter().all(|model| model.config != chosen.config)
        {
            other_models.retain(|model| model.config != chosen.config);
            models.push(chosen.clone());
        }
        let is_chosen = |model: &&ModelFiles| chosen.is_some_and(|c| c.config == model.config);
        let files = models.iter().find(is_chosen).or(models.first());
        let overlays: HashMap<PathBuf, String> = (open.iter())
            .map(|(path, text)| (path.clone(), text.as_str().to_owned()))
            .collect();
        let config = files.map(|files| files.config.clone());
        let read = |path: &PathBuf| overlays.get(path).cloned().or_else(|| read_text(path));
        let options = LoadOptions {
            spec: files.map_or(&path, |files| &files.spec).clone(),
            config_text: config.as_ref().and_then(read),
            config,
            include,
            overlays,
            host: Some(path.clone()),
        };
        Sources {
            path,
            uri,
            text,
            models,
            other_models,
            options,
            texts: Arc::new(open.into_iter().collect()),
        }
    }

    pub fn is_using(&self, model: &ModelFiles) -> bool {
        self.options.config.as_ref() == Some(&model.config)
    }

    /// Whether the configuration is X.cfg for X.tla, or there is none.
    pub fn uses_own_config(&self) -> bool {
        let own = self.path.with_extension("cfg");
        self.options.config.as_ref().is_none_or(|path| *path == own)
    }

    /// The same sources, as they would load if the document read `text`.
    pub fn with_text(&self, text: String) -> Sources {
        let mut sources = self.clone();
        sources.options.overlays.insert(self.path.clone(), text);
        sources
    }

    pub fn load(&self, stop: &Stop) -> Result<Spec, Error> {
        Ok(Spec {
            model: Model::load(&self.options, stop)?,
            sources: self.clone(),
        })
    }

    pub fn fingerprint(&self, loaded: Result<&Spec, &Error>) -> Fingerprint {
        let mut hasher = DefaultHasher::new();
        let options = &self.options;
        let host = options.overlays.get(&self.path);
        (&options.config, &options.config_text, host).hash(&mut hasher);
        match loaded {
            Ok(spec) => spec.model.files().for_each(|file| file.hash(&mut hasher)),
            Err(error) => error.to_string().hash(&mut hasher),
        }
        Fingerprint(hasher.finish())
    }

    /// The configuration's invariants, but for those that an inserted block defines.
    pub fn configured_invariants(&self) -> Vec<String> {
        let text = self.options.config_text.as_deref().unwrap_or_default();
        let config = config::parse(FileId(0), text).unwrap_or_default();
        let names = config.section(Section::Invariant).map(|name| &name.text);
        let blocks = self.text.blocks();
        names
            .filter(|name| !blocks.iter().any(|block| block.generates(name)))
            .cloned()
            .collect()
    }

    pub fn place(&self, location: &model::Location) -> Option<Place> {
        let path = &location.path;
        let read = || read_text(path).map(|text| Arc::new(Text::new(0, &text)));
        let entry = self.texts.entry(path.clone());
        let text = entry.or_try_insert_with(|| read().ok_or(())).ok()?.clone();
        let range = text.range(&location.range);
        if *path != self.path {
            let location = Location::new(Url::from_file_path(path).ok()?, range);
            return Some(Place {
                location,
                name: None,
            });
        }
        let mut definitions = text.outline().definitions.iter();
        let named = definitions.find(|definition| definition.name_range == location.range);
        Some(Place {
            location: Location::new(self.uri.clone(), range),
            name: named.map(|definition| definition.name.clone()),
        })
    }

    /// The first of `names` that the document defines, or else its header.
    pub fn anchor(&self, names: &[impl AsRef<str>]) -> Place {
        let defined = |name| Some((name, self.text.name_range(name)?));
        let found = names.iter().map(AsRef::as_ref).find_map(defined);
        let range = found.map_or_else(|| self.text.header_range(), |(_, range)| range);
        Place {
            location: Location::new(self.uri.clone(), range),
            name: found.map(|(name, _)| name.to_owned()),
        }
    }
}

impl Spec {
    pub fn fingerprint(&self) -> Fingerprint {
        self.sources.fingerprint(Ok(self))
    }

    pub fn lookup(&self, name: &str) -> Result<DefId, Error> {
        self.model.lookup(name).ok_or_else(|| {
            Error::new(ErrorKind::Input, format!("`{name}` is not defined"))
                .with_help("name a state predicate of this module")
        })
    }

    pub fn lookup_all(&self, names: &[String]) -> Result<Vec<DefId>, Error> {
        names.iter().map(|name| self.lookup(name)).collect()
    }

    pub fn place(&self, span: Span) -> Option<Place> {
        self.sources.place(&self.model.locate(span))
    }

    pub fn place_of(&self, definition: Option<DefId>) -> Option<Place> {
        self.place(self.model.definition(definition?).span)
    }
}
