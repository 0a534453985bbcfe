Resources:
  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      # Dashboards are global, so the same stage in two regions needs two names.
      DashboardName: !Sub ${self:custom.stack}-${AWS::Region}
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Messages by outcome", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["Tailrace", "Applied", "Stack", "${self:custom.stack}"],
              ["Tailrace", "Stale", "Stack", "${self:custom.stack}"],
              ["Tailrace", "Ignored", "Stack", "${self:custom.stack}"],
              ["Tailrace", "Retried", "Stack", "${self:custom.stack}"],
              ["Tailrace", "Rejected", "Stack", "${self:custom.stack}"],
              ["Tailrace", "Unchanged", "Stack", "${self:custom.stack}", {"label": "writes spared", "yAxis": "right"}]
          ]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Lag from commit to indexed", "region": "${AWS::Region}", "stat": "p50", "period": 60, "metrics": [
              ["Tailrace", "Lag", "Stack", "${self:custom.stack}"],
              ["Tailrace", "Lag", "Stack", "${self:custom.stack}", {"stat": "p99"}]
          ]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Bulk latency", "region": "${AWS::Region}", "stat": "p50", "period": 60, "metrics": [
              ["Tailrace", "BulkLatency", "Stack", "${self:custom.stack}"],
              ["Tailrace", "BulkLatency", "Stack", "${self:custom.stack}", {"stat": "p99"}]
          ]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Queues", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${Queue.QueueName}", {"label": "waiting"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesNotVisible", "QueueName", "${Queue.QueueName}", {"label": "in flight or backing off"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesDelayed", "QueueName", "${Queue.QueueName}", {"label": "backing off as copies"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeadLetterQueue.QueueName}", {"label": "dead letters"}]
          ]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Oldest message", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${Queue.QueueName}", {"label": "age"}]
          ]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Slot lag", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["Tailrace", "SlotLag", "Stack", "${self:custom.stack}"],
              ["Tailrace", "SlotRecreated", "Stack", "${self:custom.stack}", {"stat": "Sum", "yAxis": "right"}]
          ]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Function errors", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["AWS/Lambda", "Errors", "FunctionName", "${self:custom.stack}-sync", {"label": "sync"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${self:custom.stack}-apply", {"label": "apply"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${self:custom.stack}-rollover", {"label": "rollover"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${self:custom.stack}-rebuild", {"label": "rebuild"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${self:custom.stack}-expire", {"label": "expire"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${self:custom.stack}-reconcile", {"label": "reconcile"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${self:custom.stack}-relay", {"label": "relay"}]
          ]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Batches at once", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["AWS/Lambda", "ConcurrentExecutions", "FunctionName", "${self:custom.stack}-sync", {"label": "sync"}]
          ]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Embeddings", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["Tailrace", "TextsEmbedded", "Stack", "${self:custom.stack}"],
              ["Tailrace", "TextsReused", "Stack", "${self:custom.stack}"],
              ["Tailrace", "CharactersEmbedded", "Stack", "${self:custom.stack}", {"yAxis": "right"}]
          ]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Lifecycle", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["Tailrace", "LifecycleFailures", "Stack", "${self:custom.stack}"],
              ["Tailrace", "LifecycleStalled", "Stack", "${self:custom.stack}"],
              ["Tailrace", "RefusedByOldIndex", "Stack", "${self:custom.stack}"]
          ]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Age of what is owed", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["Tailrace", "OwedAge", "Stack", "${self:custom.stack}"],
              ["Tailrace", "ReconcileStopped", "Stack", "${self:custom.stack}", {"yAxis": "right"}]
          ]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Age of the last patrol", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["Tailrace", "PatrolAge", "Stack", "${self:custom.stack}"],
              ["Tailrace", "PatrolOverdue", "Stack", "${self:custom.stack}", {"yAxis": "right"}]
          ]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Drift repaired", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["Tailrace", "DriftRepaired", "Stack", "${self:custom.stack}"],
              ["Tailrace", "RowsLeftOut", "Stack", "${self:custom.stack}", {"stat": "Maximum", "yAxis": "right"}]
          ]}}
        ]}
