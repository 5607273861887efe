;;; emacs.el --- What a user does in Emacs, for emacs.test.js  -*- lexical-binding: t -*-

(require 'eglot)
(require 'ert)

(defvar steps-answer nil "What the user types at the next prompt.")

(setq eglot-sync-connect t
      completing-read-function (lambda (_prompt choices &rest _)
                                 (should (test-completion steps-answer choices))
                                 steps-answer))
(advice-add 'y-or-n-p :override #'always)

(defun steps-wait (what is-done)
  "Serve the connection until IS-DONE returns something.  The limit only ends a hang."
  (let ((deadline (+ (float-time) 120)) result)
    (while (not (setq result (funcall is-done)))
      (when (> (float-time) deadline) (error "There is no %s" what))
      (accept-process-output nil 0.1))
    result))

(defun steps-go-to (text)
  (goto-char (point-min))
  (search-forward text)
  (goto-char (match-beginning 0)))

(defun steps-replace (old new)
  (steps-go-to old)
  (delete-char (length old))
  (insert new)
  ;; In a batch, Emacs is never idle, which is when Eglot would send the change.
  (eglot--signal-textDocument/didChange))

(defun steps-pick (title)
  (steps-wait title (lambda ()
                      (seq-find (lambda (action) (equal (plist-get action :title) title))
                                (eglot-code-actions (point) (point)))))
  (let ((steps-answer title) (last-nonmenu-event t))
    (eglot-code-actions (point) (point) nil t)))

(defun steps-diagnostic (pattern)
  (steps-wait pattern (lambda ()
                        (flymake-start)
                        (seq-find (lambda (found) (string-match-p pattern (flymake-diagnostic-text found)))
                                  (flymake-diagnostics)))))

(defun steps-text (pattern)
  (steps-wait pattern (lambda () (string-match-p pattern (buffer-string))))
  (eglot--signal-textDocument/didChange))

(defmacro steps-in-spec (&rest body)
  `(progn
     (find-file "Commit.tla")
     (call-interactively #'eglot)
     ,@body
     ;; This signals an error unless the server answers `shutdown'.
     (eglot-shutdown (eglot-current-server) nil 60)
     (message "All steps passed")))

(defun steps-synthesize ()
  (steps-in-spec
   (steps-go-to "Agreement ==")
   (steps-pick "Synthesize invariant")
   (steps-text "END tla-induct\n====")

   (steps-go-to "source: search")
   (forward-line)
   (steps-wait "hover" (lambda ()
                         (let (shown)
                           (eglot-hover-eldoc-function (lambda (text &rest _) (setq shown (or text ""))))
                           (string-match-p "would break" (steps-wait "reply" (lambda () shown))))))

   (steps-replace "\\/ Undo(n)" "\\/ Undo(n) \\/ Recover(n)")
   (goto-char (flymake-diagnostic-beg (steps-diagnostic "is not preserved by Recover")))
   (let ((broken (buffer-string)))
     (steps-pick "Repair invariant")
     (steps-wait "repair" (lambda () (not (equal broken (buffer-string))))))
   (eglot--signal-textDocument/didChange)
   (steps-wait "end to the diagnostics" (lambda () (flymake-start) (null (flymake-diagnostics))))
   (should (= 1 (count-matches "BEGIN tla-induct" (point-min) (point-max))))))

(defun steps-unsafe ()
  (steps-in-spec
   (steps-replace "tally = Node" "tally # {}")
   (steps-go-to "Agreement ==")
   (steps-pick "Synthesize invariant")
   (steps-diagnostic "\n[0-9]\\. Decide(\"commit\"): decision = \"commit\"\n")))

(defun steps-choose ()
  (with-temp-file "Small.cfg"
    (insert "CONSTANT Node = {a, b} INVARIANT Agreement"))
  (steps-in-spec
   (steps-go-to "Agreement ==")
   (setq steps-answer "Small.cfg")
   (eglot-execute-command (eglot-current-server) 'tla-induct.synthesize
                          (vector (eglot--TextDocumentIdentifier)))
   (steps-text "Node = {a, b}")))
